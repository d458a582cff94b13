using Microsoft.Azure.Functions.Worker.Builder;
using Microsoft.Extensions.Hosting;

var app = FunctionsApplication.CreateBuilder(args).ConfigureFunctionsWebApplication();
await app.Build().RunAsync();
