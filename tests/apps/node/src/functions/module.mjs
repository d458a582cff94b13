import { app } from '@azure/functions';

app.http('module', { handler: () => ({ body: 'from a module' }) });
