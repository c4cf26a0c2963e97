create table orders (id text primary key);
create table receipts (order_id text not null references orders, written_at timestamptz default now());
