import { builtinModules } from 'node:module'
import js from '@eslint/js'
import svelte from 'eslint-plugin-svelte'
import { defineConfig, globalIgnores } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'

const builtins = builtinModules.filter((name) => name !== 'crypto' && !name.includes('/')).join('|')

const io = {
  regex: `^(node:(?!crypto$)|(${builtins}|ws|pg|libsql)(/|$))`,
  message: 'This package does no I/O: have the caller pass it in.',
}
const automerge = { regex: '^@automerge/', message: 'Only @kith/core touches Automerge.' }
const fullAutomerge = {
  regex: '^@automerge/automerge(-repo)?(?!/slim$|/automerge\\.wasm)(/|$)',
  message: 'Import the /slim entry: the full one needs a bundler plug-in. Only *.node.ts files may use it.',
}
const frameworks = {
  regex: '^(svelte|solid-js|react|react-dom|preact|vue|@sveltejs|@solidjs)(/|$)',
  message: 'UI frameworks belong in the bindings.',
}
const reachingIn = {
  regex: '^(\\.\\./)+(packages/)?(auth|log|core|svelte|solid|tanstack-db|inspector|relay|cli)/(src|dist)/',
  message: 'Import another package by its name.',
}

/** Forbids every `@kith` package but those named. */
function onlyKith(...names) {
  return {
    regex: `^@kith/(?!(${names.join('|')})(/|$))`,
    message: `Of Kith's packages, this one may import ${names.join(', ') || 'none'}.`,
  }
}

/** Limits what the given files may import. A later room replaces an earlier one for the files of both. */
function room(files, ...patterns) {
  return {
    files: [files],
    rules: { 'no-restricted-imports': ['error', { patterns: [reachingIn, ...patterns] }] },
  }
}

export default defineConfig(
  globalIgnores([
    '**/{dist,build,coverage,test-results,playwright-report}/',
    '**/{.turbo,.svelte-kit,.kith}/',
  ]),
  js.configs.recommended,
  ts.configs.recommended,
  svelte.configs.recommended,
  svelte.configs.prettier,
  {
    languageOptions: { globals: { ...globals.browser, ...globals.node } },
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['**/*.svelte', '**/*.svelte.{js,ts}'],
    languageOptions: { parserOptions: { parser: ts.parser } },
  },
  {
    files: ['{packages,apps}/*/src/**/*.{ts,tsx,svelte}'],
    rules: { '@typescript-eslint/no-explicit-any': 'error' },
  },
  room('packages/auth/src/**', onlyKith(), io, automerge, frameworks),
  room('packages/log/src/**', onlyKith('auth'), io, automerge, frameworks),
  room('packages/relay/src/**', onlyKith('auth', 'log'), automerge, frameworks),
  room('packages/core/src/**', onlyKith('auth', 'log'), frameworks, fullAutomerge),
  room('packages/core/src/**/*.node.ts', onlyKith('auth', 'log'), frameworks),
  room('packages/{svelte,solid}/src/**', onlyKith('core'), io, automerge),
  room('packages/{tanstack-db,inspector}/src/**', onlyKith('core'), io, automerge, frameworks),
  room('packages/cli/src/**', onlyKith('auth', 'core', 'relay'), automerge, frameworks),
  room('apps/todo/src/**', onlyKith('svelte')),
  room('apps/notes/src/**', onlyKith('solid')),
)
