const { resetAll } = require("policy-singleton/testing");

afterEach(() => resetAll());
