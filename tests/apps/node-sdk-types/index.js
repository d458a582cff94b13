const { app, input } = require('@azure/functions');
const { ResourceFactoryResolver } = require('@azure/functions-extensions-base');

// Stands in for importing `@azure/functions-extensions-blob`, and reads a model as that package does.
if (!process.env.WITHOUT_EXTENSION) {
    ResourceFactoryResolver.getInstance().registerResourceFactory('AzureStorageBlobs', (model) => {
        const { Connection, ContainerName, BlobName } = JSON.parse(model.content.toString());
        if (!process.env[Connection]) throw new Error(`There is no setting named ${Connection}.`);
        return { path: `${ContainerName}/${BlobName}` };
    });
}

app.storageBlob('uploaded', {
    path: 'uploads/{name}',
    connection: 'AzureWebJobsStorage',
    sdkBinding: true,
    handler: (client, context) => context.log(`a client for ${client.path}`),
});

const client = input.storageBlob({ path: 'uploads/{name}', connection: 'AzureWebJobsStorage', sdkBinding: true });
const content = input.storageBlob({ path: 'uploads/{name}', connection: 'AzureWebJobsStorage' });
app.get('read', {
    route: 'read/{name}',
    extraInputs: [client, content],
    handler: (request, { extraInputs }) => ({ body: `${extraInputs.get(client).path} ${extraInputs.get(content)}` }),
});

app.get('plain', () => ({ body: 'plain' }));
