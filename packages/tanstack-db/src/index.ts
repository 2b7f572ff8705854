export { kithCollectionOptions, type KithCollectionOptions } from './options.js'
export { saveToKith } from './save.js'
