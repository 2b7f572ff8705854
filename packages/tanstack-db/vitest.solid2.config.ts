import { project } from './test/project.js'

export default project('tanstack-db-solid-2', 'solid-js-2/dist/solid.dev.js', 'test/bindings.svelte.test.ts')
