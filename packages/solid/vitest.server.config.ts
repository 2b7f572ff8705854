import { project } from './test/project.js'

export default project('solid-1-server', 'solid-js/dist/server.js', 'server')
