<script lang="ts">
  import { getMe } from '../me.js'
  import { MAX_LABEL } from '../rows.js'
  import { standInName } from './stand-in.js'

  const me = getMe()
  const id = $props.id()
</script>

<div class="field">
  <label for={id}>Your name</label>
  <input
    {id}
    value={me.name}
    onchange={(event) => (me.name = event.currentTarget.value)}
    maxlength={MAX_LABEL}
    placeholder={standInName(me.did)}
    autocomplete="nickname"
    aria-describedby="{id}-hint"
  />
  <small id="{id}-hint">Only the people on your lists see it.</small>
</div>
