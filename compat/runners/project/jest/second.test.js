require("../suite.cjs")({ test, expect, ...require("policy-singleton/testing") });
