import { project } from './test/project.js'

export default project('solid-1', 'solid-js/dist/dev.js', 'binding')
