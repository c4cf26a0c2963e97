// Each peer as a subject (see ../probes/subjects.mjs), used in the fastest way that its API offers.
export const peers = {
  async "typed-inject"() {
    const { createInjector } = await import("typed-inject");
    return {
      container: createInjector,
      define: (root, name, make) => ({ name, injector: root.provideFactory(name, make) }),
      read: ({ injector, name }) => injector.resolve(name),
    };
  },
  async awilix() {
    const { asFunction, createContainer } = await import("awilix");
    return {
      container: createContainer,
      define(container, name, make) {
        container.register(name, asFunction(make).singleton());
        return { container, name };
      },
      read: ({ container, name }) => container.resolve(name),
    };
  },
  async inversify() {
    const { Container } = await import("inversify");
    return {
      container: () => new Container(),
      define(container, name, make) {
        container.bind(name).toDynamicValue(make).inSingletonScope();
        return { container, name };
      },
      read: ({ container, name }) => container.get(name),
    };
  },
  async tsyringe() {
    await import("reflect-metadata");
    const { container: root, instanceCachingFactory } = await import("tsyringe");
    return {
      container: () => root.createChildContainer(),
      define(container, name, make) {
        container.register(name, { useFactory: instanceCachingFactory(make) });
        return { container, name };
      },
      read: ({ container, name }) => container.resolve(name),
    };
  },
  async "@epic-web/remember"() {
    const { forget, remember } = await import("@epic-web/remember");
    return {
      container() {},
      define(_, name, make) {
        forget(name);
        return { name, make };
      },
      read: ({ name, make }) => remember(name, make),
    };
  },
};
