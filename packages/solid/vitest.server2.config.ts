import { project } from './test/project.js'

export default project('solid-2-server', 'solid-js-2/dist/server.dev.js', 'server')
