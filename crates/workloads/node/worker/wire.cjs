// The connection to the host. docs/worker-protocol.md describes it.
'use strict';

const net = require('node:net');

const HEADER_BYTES = 8;

/** The binary content of a message being built. */
class Attachment {
    /** @type {Uint8Array[]} */
    pieces = [];
    length = 0;

    /** @param {Uint8Array} bytes */
    add(bytes) {
        this.pieces.push(bytes);
        this.length += bytes.length;
        return [this.length - bytes.length, bytes.length];
    }
}

const NOTHING = new Attachment();

class Connection {
    /** @type {Uint8Array[]} */
    #unsent = [];
    /** @type {Buffer[]} */
    #unread = [];
    #unreadBytes = 0;
    #neededBytes = HEADER_BYTES;
    #socket;

    /**
     * @param {(message: any, attachment: Buffer) => void} onMessage
     * @param {() => void} onClose
     */
    constructor(onMessage, onClose) {
        const { FUNC_WORKER_PORT: port, FUNC_WORKER_TOKEN: token } = process.env;
        delete process.env.FUNC_WORKER_PORT;
        delete process.env.FUNC_WORKER_TOKEN;
        this.#socket = net.connect({ host: '127.0.0.1', port: Number(port), noDelay: true });
        this.#socket.on('data', (chunk) => this.#read(chunk, onMessage)).on('error', onClose).on('close', onClose);
        this.#socket.write(token ?? '');
    }

    /**
     * Messages from one turn of the event loop leave in one write.
     * @param {object} message
     */
    send(message, attachment = NOTHING) {
        let text = JSON.stringify(message);
        // Half a surrogate pair is not text that the host can read; UTF-8 replaces it.
        if (text.includes('\\ud')) {
            text = JSON.stringify(message, (_, value) => (typeof value === 'string' ? Buffer.from(value).toString() : value));
        }
        const frame = Buffer.allocUnsafe(HEADER_BYTES + Buffer.byteLength(text));
        frame.writeUInt32LE(frame.write(text, HEADER_BYTES), 0);
        frame.writeUInt32LE(attachment.length, 4);
        if (this.#unsent.length === 0) setImmediate(() => this.flush());
        this.#unsent.push(frame, ...attachment.pieces);
    }

    flush() {
        if (this.#unsent.length > 0) this.#socket.write(Buffer.concat(this.#unsent.splice(0)));
    }

    /**
     * @param {Buffer} chunk
     * @param {(message: any, attachment: Buffer) => void} onMessage
     */
    #read(chunk, onMessage) {
        this.#unread.push(chunk);
        this.#unreadBytes += chunk.length;
        if (this.#unreadBytes < this.#neededBytes) return;
        let rest = this.#unread.length === 1 ? chunk : Buffer.concat(this.#unread);
        for (;;) {
            const jsonEnd = rest.length < HEADER_BYTES ? 0 : HEADER_BYTES + rest.readUInt32LE(0);
            this.#neededBytes = jsonEnd ? jsonEnd + rest.readUInt32LE(4) : HEADER_BYTES;
            if (rest.length < this.#neededBytes) break;
            onMessage(JSON.parse(rest.toString('utf8', HEADER_BYTES, jsonEnd)), rest.subarray(jsonEnd, this.#neededBytes));
            rest = rest.subarray(this.#neededBytes);
        }
        this.#unread = rest.length > 0 ? [rest] : [];
        this.#unreadBytes = rest.length;
    }
}

module.exports = { Attachment, Connection };
