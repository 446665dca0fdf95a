// Starts Swagger UI. Its validator is a service on the internet, so it is turned off.

// "Try it out" goes to where this page came from, which may be under a prefix unknown to the service.
const servers = [{ url: new URL(".", location).href.slice(0, -1) }];
const updateJsonSpec = (update) => (description) => update({ ...description, servers });

window.SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#swagger-ui",
  deepLinking: true,
  validatorUrl: null,
  plugins: [() => ({ statePlugins: { spec: { wrapActions: { updateJsonSpec } } } })],
});
