class Mailer {
  #serial;

  constructor(serial) {
    this.#serial = serial;
  }

  get from() {
    return `real ${this.#serial}`;
  }

  send() {
    return `real ${this.#serial}`;
  }
}

const shapes = {
  "an inherited method": (serial) => new Mailer(serial),
  "an own method": (serial) => Object.assign(new Mailer(serial), { send: Mailer.prototype.send }),
  "a closure": (serial) => ({ send: () => `real ${serial}` }),
};

/** The tests of stubs on a forwarding proxy, with sinon and with the runner's own `spyOn`. */
module.exports = ({ describe, test, expect, spyOn, sinon, ...library }) => {
  const { access, createRegistry, override, resetAll, singleton, threading } = library;
  const undoSinon = (fake) => ({ calls: () => fake.callCount, undo: () => fake.restore() });
  const undoOwn = (fake) => ({
    calls: () => fake.mock.calls.length,
    undo: () => fake.mockRestore(),
  });
  const tools = {
    sinon: {
      stub: (proxy) => undoSinon(sinon.stub(proxy, "send").returns("stub")),
      spy: (proxy) => undoSinon(sinon.spy(proxy, "send")),
      getter: (proxy) => undoSinon(sinon.stub(proxy, "from").get(() => "stub")),
    },
    spyOn: {
      stub: (proxy) => undoOwn(spyOn(proxy, "send").mockReturnValue("stub")),
      spy: (proxy) => undoOwn(spyOn(proxy, "send")),
      getter: (proxy) => undoOwn(spyOn(proxy, "from", "get").mockReturnValue("stub")),
    },
  };

  // A runner undoes its spies once more at the end of the file, when these have no instance.
  function setUp(shape, options) {
    const registry = createRegistry();
    const made = [];
    const create = () => made[made.push(shape(made.length + 1)) - 1];
    const handle = singleton({ registry, access: access.forwarding, create, ...options });
    return { handle, made, reset: () => resetAll(registry) };
  }

  for (const [tool, { stub, spy, getter }] of Object.entries(tools)) {
    for (const [kind, shape] of Object.entries(shapes)) {
      describe(`${tool} on ${kind}`, () => {
        test("stubs it, and leaves the instance as it was", () => {
          const { handle, made } = setUp(shape);
          const proxy = handle.create();
          const before = Object.getOwnPropertyDescriptors(made[0]);
          const { calls, undo } = stub(proxy);
          expect([proxy.send(), made[0].send(), calls()]).toEqual(["stub", "stub", 2]);
          undo();
          expect(proxy.send()).toBe("real 1");
          expect(Object.getOwnPropertyDescriptors(made[0])).toStrictEqual(before);
        });

        test("calls through to private fields", () => {
          const proxy = setUp(shape).handle.get();
          const { calls } = spy(proxy);
          expect([proxy.send(), calls()]).toEqual(["real 1", 1]);
        });

        for (const policy of [threading.single, threading.async]) {
          test(`creates nothing when undone after resetAll(), under ${policy.name}`, async () => {
            const { handle, made, reset } = setUp(shape, { threading: policy });
            const { undo } = stub(await handle.get());
            await reset();
            undo();
            expect([handle.state, made.length]).toEqual(["virgin", 1]);
          });
        }

        test("leaves the next instance alone when undone late", async () => {
          const { handle, reset } = setUp(shape);
          const proxy = handle.get();
          const { undo } = stub(proxy);
          await reset();
          expect(proxy.send()).toBe("real 2");
          undo();
          expect(proxy.send()).toBe("real 2");
        });

        test.each([true, false])(
          "stubs the next instance too (undone first: %s)",
          async (undone) => {
            const { handle, reset } = setUp(shape);
            const proxy = handle.get();
            const first = stub(proxy);
            await reset();
            if (undone) first.undo();
            const second = spy(proxy);
            expect([proxy.send(), second.calls()]).toEqual(["real 2", 1]);
          },
        );

        test("is undone on a fake whose override has ended", async () => {
          const { handle, made } = setUp(shape);
          const fake = shape("fake");
          const { restore } = await override(handle, fake);
          const { undo } = stub(handle.get());
          await restore();
          undo();
          expect([fake.send(), made.length]).toEqual(["real fake", 0]);
        });
      });
    }

    test(`${tool} stubs a getter, and creates nothing when undone after resetAll()`, async () => {
      const { handle, made, reset } = setUp((serial) => new Mailer(serial));
      const proxy = handle.get();
      const { undo } = getter(proxy);
      expect(proxy.from).toBe("stub");
      await reset();
      undo();
      expect([made.length, made[0].from]).toEqual([1, "real 1"]);
    });
  }
};
