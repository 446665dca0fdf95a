// Starts Swagger UI. Its validator is a service on the internet, so it is turned off.

window.SwaggerUIBundle({ url: "openapi.json", dom_id: "#swagger-ui", deepLinking: true, validatorUrl: null });
