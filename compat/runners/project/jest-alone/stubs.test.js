require("../stubs.cjs")({
  describe,
  test,
  expect,
  spyOn: jest.spyOn,
  sinon: require("sinon"),
  ...require("policy-singleton"),
  ...require("policy-singleton/testing"),
});
