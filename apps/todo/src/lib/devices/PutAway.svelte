<!-- @component What becomes of this device's lists when it takes on others. -->
<script lang="ts">
  import { getMe } from '../me.js'

  const me = getMe()
</script>

<p>
  The lists that are on this device now are put away, not merged or deleted. To get them back, switch to <strong
    ><bdi>{me.shownName}</bdi></strong
  > in Settings.
</p>
