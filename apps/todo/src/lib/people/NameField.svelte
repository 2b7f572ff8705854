<script lang="ts">
  import { getMe } from '../me.js'
  import { MAX_LABEL } from '../rows.js'
  import Problem from '../ui/Problem.svelte'
  import { reason } from '../words.js'
  import { standInName } from './stand-in.js'

  let { hint = 'Only the people on your lists see it.' }: { hint?: string } = $props()

  const me = getMe()
  const id = $props.id()
  let problem = $state('')

  function save(name: string) {
    problem = ''
    me.setName(name).catch((error) => (problem = reason(error)))
  }
</script>

<div class="field">
  <label for={id}>Your name</label>
  <input
    {id}
    value={me.name}
    onchange={(event) => save(event.currentTarget.value)}
    maxlength={MAX_LABEL}
    placeholder={standInName(me.did)}
    dir="auto"
    autocomplete="nickname"
    aria-describedby="{id}-hint"
  />
  <small id="{id}-hint">{hint}</small>
</div>
<Problem text={problem} />
