// Starts Swagger UI on the API's own description.

/** Swagger UI fills each field of a form with a word such as "string", which would be sent as the option's value. */
function emptyForms(/** @type {any} */ system) {
  const sample = system.fn.getSampleSchema;
  // It asks without a media type for a field, and reads the answer for a list as JSON.
  const empty = (/** @type {any} */ schema) => ((schema.get?.("type") ?? schema.type) === "array" ? "[]" : "");
  const getSampleSchema = (/** @type {any[]} */ ...given) => (given[1] === false ? empty(given[0]) : sample(...given));
  return { fn: { getSampleSchema } };
}

addEventListener("load", () => {
  const { SwaggerUIBundle } = /** @type {any} */ (window);
  SwaggerUIBundle({
    url: "../openapi.yaml",
    dom_id: "#swagger-ui",
    deepLinking: true,
    validatorUrl: "none",
    presets: [SwaggerUIBundle.presets.apis],
    plugins: [emptyForms],
  });
});
