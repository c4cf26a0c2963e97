/** That of package.json, for messages about two copies. */
export const version = "0.1.2";
