/** A binary heap in an array. `before(a, b)` says whether `a` comes out first. */
export function heapPush<T>(heap: T[], item: T, before: (a: T, b: T) => boolean): void {
  let index = heap.length;
  while (index > 0) {
    const parent = (index - 1) >> 1;
    if (!before(item, heap[parent] as T)) break;
    heap[index] = heap[parent] as T;
    index = parent;
  }
  heap[index] = item;
}

export function heapPop<T>(heap: T[], before: (a: T, b: T) => boolean): T | undefined {
  const first = heap[0];
  const item = heap.pop() as T;
  if (!heap.length) return first;
  let index = 0;
  for (let child = 1; child < heap.length; child = 2 * index + 1) {
    if (child + 1 < heap.length && before(heap[child + 1] as T, heap[child] as T)) child++;
    if (!before(heap[child] as T, item)) break;
    heap[index] = heap[child] as T;
    index = child;
  }
  heap[index] = item;
  return first;
}
