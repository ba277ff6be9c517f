package errorpage

import "net/http"

// wording is what a built-in page says. It is for a visitor who knows nothing of proxies.
type wording struct{ Title, Explanation, Advice string }

const tryLater = "Wait a minute or two, then reload the page."

var wordings = map[int]wording{
	http.StatusBadRequest: {
		"This request could not be read",
		"Something in the address, or in what your browser sent, is not valid.",
		"Check the address for typing mistakes, then try again.",
	},
	http.StatusUnauthorized: {
		"You need to sign in",
		"This page is only for people who have signed in, and the site has not accepted a sign-in from you.",
		"Reload the page, and check your name and password if you are asked for them.",
	},
	http.StatusForbidden: {
		"You cannot open this page",
		"The site has refused this request. It may admit only certain people or networks, or a security rule may have stopped the request.",
		"If you should have access, check that you are using the right account and network, such as your VPN.",
	},
	http.StatusNotFound: {
		"There is nothing at this address",
		"The page or site may have moved or been removed, or it may not be set up yet.",
		"Check the address for typing mistakes.",
	},
	http.StatusRequestTimeout: {
		"Your request took too long to arrive",
		"The site stopped waiting for the rest of what your browser was sending.",
		"Check your connection, then try again.",
	},
	http.StatusRequestEntityTooLarge: {
		"That is too large to send",
		"The file or form that you sent is larger than this site accepts.",
		"Go back and try again with something smaller.",
	},
	http.StatusRequestURITooLong: {
		"This address is too long",
		"The address that you asked for is longer than this site accepts.",
		"Go back to the site's home page, and find your way from there.",
	},
	http.StatusMisdirectedRequest: {
		"This site needs a new connection",
		"Your browser asked for this site over a connection that was opened for another one.",
		"Reload the page. If that does not help, close your browser and open it again.",
	},
	http.StatusTooManyRequests: {
		"Too many requests",
		"The site has had more requests than it takes in a short time, from you or from your network.",
		"Wait a moment, then reload the page.",
	},
	http.StatusBadGateway: {
		"This site is not responding",
		"Your request arrived, but the application behind this site could not be reached or gave no usable answer. It may be restarting.",
		tryLater,
	},
	http.StatusServiceUnavailable: {
		"This site is unavailable right now",
		"Your request arrived, but the site is not ready to handle it.",
		tryLater,
	},
	http.StatusGatewayTimeout: {
		"This site took too long to answer",
		"Your request arrived, but the application behind this site did not answer in time.",
		"If you were sending a form or a payment, check whether it went through before you send it again. Otherwise, reload the page in a minute or two.",
	},
	http.StatusLoopDetected: {
		"This site is not set up correctly",
		"Your request was passed on in a circle, and never reached a page.",
		"Only the people who run the site can fix this. Try again later.",
	},
}

var (
	maintenanceWording = wording{"Down for maintenance", "This site is closed for a while so that work can be done on it.", "Please come back later."}
	otherRefusal       = wording{"This request was not accepted", "The site cannot handle the request as it was sent.", "Check the address, then try again."}
	otherFailure       = wording{"Something went wrong", "The site could not finish your request. The fault is not on your side.", tryLater}
)

func wordingOf(problem Problem) wording {
	if problem.Notice != nil && problem.Notice.isMaintenance {
		return maintenanceWording
	}
	if known, ok := wordings[problem.Status]; ok {
		return known
	}
	if problem.Status < http.StatusInternalServerError {
		return otherRefusal
	}
	return otherFailure
}
