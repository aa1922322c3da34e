/** Each method's name and title. The server makes this module from the engine's table. */
export const METHODS: [string, string][];
