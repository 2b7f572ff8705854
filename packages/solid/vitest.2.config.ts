import { project } from './test/project.js'

export default project('solid-2', 'solid-js-2/dist/solid.dev.js', 'binding')
