// The API's messages, as `Api.Alarm`, `Api.Bed` and so on in any module's JSDoc.
// `make lint` generates them from the server's own schemas, so they cannot fall out of step.

export * from "../../build/api.js";
export as namespace Api;
