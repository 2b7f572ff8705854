export { isRight } from './check.js'
export { writeCheckpoint } from './write.js'
