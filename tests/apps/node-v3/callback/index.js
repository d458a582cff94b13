exports.run = (context) => {
    context.res = { body: 'called back' };
    context.done();
};
exports.other = 1;
