// Starts Swagger UI on /docs. The Content-Security-Policy forbids doing so inline.

// @ts-expect-error swagger-ui-bundle.js defines it.
SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#api",
  deepLinking: true,
  // By default it may send the document's address to an online validator.
  validatorUrl: null,
});
