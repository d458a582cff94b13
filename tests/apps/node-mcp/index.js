const { app, McpTextContent, McpToolResponse } = require('@azure/functions');

app.mcpTool('add', {
    toolName: 'add',
    description: 'Adds.',
    metadata: '{"ui": {"resourceUri": "ui://sum"}}',
    toolProperties: [
        { propertyName: 'a', propertyType: 'integer', description: 'First.', isRequired: true },
        { propertyName: 'b', propertyType: 'integer' },
    ],
    // One comes from the trigger, and the other from its data, where every value is text.
    handler: (request, { triggerMetadata }) => request.arguments.a + JSON.parse(triggerMetadata.mcptoolargs.b ?? '10'),
});

const tool = (name, handler) => app.mcpTool(name, { toolName: name, description: name, toolProperties: [], handler });
tool('forecast', () => new McpToolResponse({ content: [new McpTextContent('Mild')], structuredContent: { degrees: 21 } }));
tool('caller', ({ transport }) => `${transport.name} ${transport.properties.headers.Authorization}`);
tool('broken', () => {
    throw new Error('a private reason');
});

app.mcpResource('logo', {
    uri: 'notes://logo',
    resourceName: 'Logo',
    mimeType: 'image/png',
    handler: () => Buffer.from('\x89PNG', 'latin1'),
});
app.mcpResource('notes', {
    uri: 'notes://{topic}',
    resourceName: 'Notes',
    mimeType: 'text/plain',
    handler: (request, context) => `On ${context.triggerMetadata.topic}`,
});

app.mcpPrompt('review', {
    promptName: 'review',
    promptArguments: [{ name: 'code', required: true }, { name: 'tone' }],
    handler: (request) => `Review ${request.arguments.code}`,
});
