// A null validatorUrl keeps Swagger UI from sending the schema's address to an outside service.
window.SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null, deepLinking: true });
