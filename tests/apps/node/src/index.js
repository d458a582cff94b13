const { app } = require('@azure/functions');

app.setup({ enableHttpStream: Boolean(process.env.STREAM) });
app.hook.appStart(() => console.log(`started in ${process.cwd()}`));
app.hook.appTerminate(() => console.log('terminated'));
app.hook.preInvocation(({ hookData }) => void (hookData.mark = 'hooked'));
app.hook.postInvocation((hook) => {
    if (hook.invocationContext.functionName === 'hooked') hook.result = { body: hook.hookData.mark };
});
app.hook.log((entry) => void (entry.message = entry.message.replace('hunter2', '***')));
