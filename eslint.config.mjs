import js from '@eslint/js';
import globals from 'globals';

export default [
    { ignores: ['target', '.venv', '**/dist'] },
    js.configs.recommended,
    { languageOptions: { globals: globals.node } },
    { files: ['**/dashboard/web/*.mjs'], languageOptions: { globals: globals.browser } },
    { files: ['**/*.{js,cjs}'], languageOptions: { sourceType: 'commonjs' } },
];
