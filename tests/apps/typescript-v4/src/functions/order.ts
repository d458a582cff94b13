import { Size } from '../index';

declare const process: any, require: any;
process.env.SET_FIRST = 'set';
const { flavour } = require('flavours');

require('@azure/functions').app.http('order', {
    handler: () => ({ body: `Tea ${Size.Cup} ${flavour} ${process.env.MILK}` }),
});
