package entrypoint

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"github.com/caddyserver/caddy/v2/caddyconfig"
)

func init() { caddyconfig.RegisterAdapter("charon", adapter{}) }

// serverSeparator stands between the scheme and the entry point in a server's name, as in https@internal.
const serverSeparator = "@"

type object = map[string]any

// adapter copies the boot config's two servers for each entry point, so that all have the same limits, trusted
// proxies, PROXY protocol and shutdown. The copies share no TLS state, and so no session ticket.
type adapter struct{}

func (adapter) Adapt(body []byte, _ map[string]any) ([]byte, []caddyconfig.Warning, error) {
	all, err := FromEnvironment()
	if err != nil {
		return nil, nil, err
	}
	var config object
	if err := json.Unmarshal(body, &config); err != nil {
		return nil, nil, err
	}
	servers := objectAt(config, "apps", "http", "servers")
	plain, secure := objectAt(servers, "http"), objectAt(servers, "https")
	if plain == nil || secure == nil {
		return nil, nil, errors.New("the config must have the servers http and https")
	}
	for name, ports := range all {
		servers["http"+serverSeparator+name] = with(plain, object{"listen": []string{address(ports.HTTP)}})
		servers["https"+serverSeparator+name] = with(secure, tlsListeners(ports))
	}
	adapted, err := json.Marshal(config)
	return adapted, nil, err
}

// tlsListeners gives UDP a number of its own, because a client-side patch merges a container's ports by number.
func tlsListeners(ports Ports) object {
	overTCP := []string{"h1", "h2"}
	if ports.HTTP3 == 0 {
		return object{"listen": []string{address(ports.HTTPS)}, "protocols": overTCP}
	}
	return object{
		"listen":           []string{address(ports.HTTPS), address(ports.HTTP3)},
		"protocols":        []string{"h1", "h2", "h3"},
		"listen_protocols": [][]string{overTCP, {"h3"}},
	}
}

func address(port uint16) string { return fmt.Sprintf("[{env.CHARON_BIND_ADDRESS}]:%d", port) }

func with(server, fields object) object {
	copied := maps.Clone(server)
	maps.Copy(copied, fields)
	return copied
}

func objectAt(root object, path ...string) object {
	for _, name := range path {
		root, _ = root[name].(object)
	}
	return root
}
