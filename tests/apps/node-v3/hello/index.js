module.exports = async (context, req) => ({ status: 201, body: { name: context.bindingData.name, sent: req.body } });
