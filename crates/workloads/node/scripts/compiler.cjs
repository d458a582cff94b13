// Does what `tsc` does, once for each line on stdin, and keeps what it has parsed and checked for the next time.
'use strict';

const fs = require('node:fs');
const path = require('node:path');
const readline = require('node:readline');

/** @typedef {import('typescript').SourceFile} SourceFile */
/** @typedef {import('typescript').Diagnostic} Diagnostic */
/** @typedef {Map<string, string>} Outputs The text of each file, by its path. */

const [typescript, config, mode] = process.argv.slice(2);

/** One set of compiler options, and all that was worked out under it. */
class Compilation {
    /** @type {Map<string, {key: string, file: SourceFile}>} */
    #parsed = new Map();
    /** @type {Map<string, Outputs>} By source file. One that is missing must be emitted. */
    #emitted = new Map();
    /** @type {import('typescript').SemanticDiagnosticsBuilderProgram | undefined} */
    #builder;
    #versions = 0;
    #ts;
    #host;

    /**
     * @param {typeof import('typescript')} ts
     * @param {import('typescript').CompilerOptions} options
     */
    constructor(ts, options) {
        this.#ts = ts;
        this.options = options;
        this.#host = ts.createCompilerHost(options);
        this.#host.jsDocParsingMode = ts.JSDocParsingMode?.ParseForTypeErrors;
        this.#host.getSourceFile = (name, format) => this.#parse(name, format);
    }

    /**
     * The errors, in the stages in which `tsc` reports them.
     * @param {import('typescript').ParsedCommandLine} project
     * @returns {readonly Diagnostic[]}
     */
    update(project) {
        // Imports are resolved afresh, since any file or package may have come or gone.
        const program = this.#ts.createProgram({ rootNames: project.fileNames, options: this.options, host: this.#host });
        for (const stage of [program.getSyntacticDiagnostics, program.getOptionsDiagnostics, program.getGlobalDiagnostics]) {
            const errors = stage();
            if (errors.length > 0) return errors;
        }
        const builder = this.#ts.createSemanticDiagnosticsBuilderProgram(program, this.#host, this.#builder);
        this.#builder = builder;
        const affected = [];
        for (let next; (next = builder.getSemanticDiagnosticsOfNextAffectedFile()); ) affected.push(next.affected);
        // A change that reaches other files can alter the output of any, through a constant enum or a re-export.
        const hasLostFile = [...this.#emitted.keys()].some((name) => !program.getSourceFile(name));
        if (affected.length > 1 || hasLostFile) this.#emitted.clear();
        else if (affected.length === 1) this.#emitted.delete(/** @type {SourceFile} */ (affected[0]).fileName);
        const errors = builder.getSemanticDiagnostics();
        return errors.length > 0 ? errors : program.getSourceFiles().flatMap((file) => this.#emit(program, file));
    }

    /** @returns {Outputs} */
    outputs() {
        return new Map([...this.#emitted.values()].flatMap((outputs) => [...outputs]));
    }

    /** @param {readonly Diagnostic[]} errors */
    describe(errors) {
        return this.#ts.formatDiagnostics(this.#ts.sortAndDeduplicateDiagnostics(errors), this.#host).trimEnd();
    }

    /**
     * @param {import('typescript').Program} program
     * @param {SourceFile} file
     */
    #emit(program, file) {
        if (file.isDeclarationFile || this.#emitted.has(file.fileName)) return [];
        /** @type {Outputs} */
        const outputs = new Map();
        const { diagnostics } = program.emit(file, (name, text, hasMark) => outputs.set(path.resolve(name), hasMark ? `\uFEFF${text}` : text));
        if (diagnostics.length === 0) this.#emitted.set(file.fileName, outputs);
        return diagnostics;
    }

    /**
     * @param {string} name
     * @param {import('typescript').ScriptTarget | import('typescript').CreateSourceFileOptions} format
     */
    #parse(name, format) {
        const found = fs.statSync(name, { throwIfNoEntry: false });
        if (!found) return undefined;
        // Two saves may share a time, so the app's own files are compared by their text.
        const text = name.includes('/node_modules/') ? undefined : this.#host.readFile(name);
        const state = text ?? `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}`;
        const key = `${typeof format === 'object' ? format.impliedNodeFormat : ''} ${state}`;
        const known = this.#parsed.get(name);
        if (known?.key === key) return known.file;
        const source = text ?? this.#host.readFile(name);
        if (source === undefined) return undefined;
        const file = Object.assign(this.#ts.createSourceFile(name, source, format), { version: String(++this.#versions) });
        this.#parsed.set(name, { key, file });
        return file;
    }
}

/** @type {Compilation | undefined} */
let compilation;

/** Throws for a project that is better left to the real `tsc`. */
function compile() {
    /** @type {typeof import('typescript')} */
    const ts = require(typescript);
    const project = ts.getParsedCommandLineOfConfigFile(config, undefined, { ...ts.sys, onUnRecoverableConfigFileDiagnostic: () => {} });
    if (!project || ts.getConfigFileParsingDiagnostics(project).length > 0) throw new Error('The configuration has errors.');
    const { composite, outFile, plugins } = project.options;
    if (composite || outFile || project.projectReferences || JSON.stringify(plugins ?? []).includes('"transform"')) throw new Error('It is more than one plain project.');
    /** @type {import('typescript').CompilerOptions} */
    const options = Object.assign(project.options, { noEmitOnError: false, assumeChangesOnlyAffectDirectDependencies: false });
    if (!compilation || JSON.stringify(compilation.options) !== JSON.stringify(options)) compilation = new Compilation(ts, options);
    const errors = compilation.describe(compilation.update(project));
    return { errors, outputs: compilation.outputs(), buildInfo: ts.getTsBuildInfoEmitOutputFilePath(options) };
}

/**
 * After an error nothing is written, so the code that is still serving keeps its files.
 * @param {string | null} cleaned The folder that the build script empties first.
 */
function build(cleaned) {
    const { errors, outputs, buildInfo } = compile();
    if (errors) return { errors };
    // It describes outputs that are about to change, and `tsc` would trust it.
    if (buildInfo) fs.rmSync(buildInfo, { force: true });
    if (cleaned && fs.existsSync(cleaned)) removeOthers(path.resolve(cleaned), outputs);
    for (const [file, text] of outputs) {
        if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text) continue;
        fs.mkdirSync(path.dirname(file), { recursive: true });
        fs.writeFileSync(file, text);
    }
    return { errors };
}

/**
 * Links are removed, and never followed.
 * @param {string} entry
 * @param {Outputs} outputs
 */
function removeOthers(entry, outputs) {
    if (!fs.lstatSync(entry).isDirectory()) return void (outputs.has(entry) || fs.unlinkSync(entry));
    for (const name of fs.readdirSync(entry)) removeOthers(path.join(entry, name), outputs);
    if (fs.readdirSync(entry).length === 0) fs.rmdirSync(entry);
}

/**
 * @template T
 * @param {() => T} work
 */
function attempt(work) {
    try {
        return work();
    } catch (error) {
        compilation = undefined;
        return { declined: String(error) };
    }
}

if (mode === '--warm-up') attempt(compile);
readline.createInterface({ input: process.stdin }).on('line', (line) => {
    console.log(JSON.stringify({ built: attempt(() => build(JSON.parse(line).cleaned)) }));
});
