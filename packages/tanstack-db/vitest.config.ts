import { project } from './test/project.js'

export default project('tanstack-db', 'solid-js/dist/dev.js', 'test/*.test.ts')
