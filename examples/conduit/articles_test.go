package main

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAnArticleIsPublishedAndListedWithoutItsBody(t *testing.T) {
	stranger := start(t)
	article := stranger.join("ann").one("article", 201, "POST", "/articles", draft("Leeks, again!", "soup", "garden", "soup"))
	assert.Regexp(t, `^leeks-again-\w{8}$`, article["slug"])
	assert.Regexp(t, `^\d{4}-\d\d-\d\dT[\d:.]+Z$`, article["createdAt"])
	assert.Equal(t, object{
		"slug": article["slug"], "title": "Leeks, again!", "description": "In short", "body": "At length",
		"tagList": []any{"garden", "soup"}, "createdAt": article["createdAt"], "updatedAt": article["createdAt"],
		"favorited": false, "favoritesCount": 0.0, "author": profile("ann", false),
	}, article)
	assert.Equal(t, article, stranger.one("article", 200, "GET", fmt.Sprint("/articles/", article["slug"]), ""))

	delete(article, "body")
	assert.Equal(t, object{"articles": []any{article}, "articlesCount": 1.0}, stranger.gets(200, "GET", "/articles", ""))
}

func TestAnyTitleGetsASlugOfItsOwn(t *testing.T) {
	ann := start(t).join("ann")
	paths := map[string]bool{}
	for _, title := range []string{"Leeks", "Leeks", "Feed", "?/#", "葱"} {
		path := ann.publish(title)
		assert.Equal(t, title, ann.one("article", 200, "GET", path, "")["title"])
		paths[path] = true
	}
	assert.Len(t, paths, 5)
}

func TestAnEditKeepsWhatItLeavesOut(t *testing.T) {
	ann := start(t).join("ann")
	path := ann.publish("Leeks", "soup")
	before := ann.one("article", 200, "GET", path, "")
	after := ann.one("article", 200, "PUT", path, `{"article": {"body": "Revised"}}`)
	assert.NotEqual(t, before["updatedAt"], after["updatedAt"])
	maps.Copy(before, object{"body": "Revised", "updatedAt": after["updatedAt"]})
	assert.Equal(t, before, after)
	assert.Equal(t, after, ann.one("article", 200, "GET", path, ""))

	ann.isRefused(422, "tagList", "can't be blank", "PUT", path, `{"article": {"tagList": null}}`)
	assert.Equal(t, []any{}, ann.one("article", 200, "PUT", path, `{"article": {"tagList": []}}`)["tagList"])
	assert.Regexp(t, "^onions-", ann.one("article", 200, "PUT", path, `{"article": {"title": "Onions"}}`)["slug"])
	ann.gets(404, "GET", path, "")
}

func TestAnArticleHasNoBlankPart(t *testing.T) {
	ann := start(t).join("ann")
	path := ann.publish("Leeks")
	for key, text := range map[string]string{"title": "Leeks", "description": "In short", "body": "At length"} {
		blanked := strings.Replace(draft("Leeks", "soup"), text, "", 1)
		ann.isRefused(422, key, "can't be blank", "POST", "/articles", blanked)
		ann.isRefused(422, key, "can't be blank", "PUT", path, blanked)
	}
}

func TestOnlyItsAuthorChangesAnArticle(t *testing.T) {
	ann := start(t).join("ann")
	bo, path := ann.join("bo"), ann.publish("Leeks", "soup")
	bo.isRefused(403, "article", "forbidden", "PUT", path, `{"article": {"body": "Mine"}}`)
	bo.isRefused(403, "article", "forbidden", "DELETE", path, "")
	assert.Equal(t, "At length", bo.one("article", 200, "POST", path+"/favorite", "")["body"])
	bo.gets(201, "POST", path+"/comments", remark)

	ann.gets(204, "DELETE", path, "")
	assert.Equal(t, object{"tags": []any{}}, ann.gets(200, "GET", "/tags", ""))
	for _, call := range [][3]string{
		{"GET"}, {"PUT", "", draft("Leeks", "soup")}, {"DELETE"}, {"POST", "/favorite"}, {"DELETE", "/favorite"},
		{"GET", "/comments"}, {"POST", "/comments", remark}, {"DELETE", "/comments/1"},
	} {
		ann.isRefused(404, "article", "not found", call[0], path+call[1], call[2])
	}
}

func TestFavoritesCountEachReaderOnce(t *testing.T) {
	stranger := start(t)
	ann, bo := stranger.join("ann"), stranger.join("bo")
	path := ann.publish("Leeks")
	state := func(v visitor, method, suffix string) []any {
		article := v.one("article", 200, method, path+suffix, "")
		return []any{article["favorited"], article["favoritesCount"]}
	}
	assert.Equal(t, []any{true, 1.0}, state(ann, "POST", "/favorite"))
	assert.Equal(t, []any{true, 1.0}, state(ann, "POST", "/favorite"))
	assert.Equal(t, []any{true, 2.0}, state(bo, "POST", "/favorite"))
	assert.Equal(t, []any{false, 2.0}, state(stranger, "GET", ""))
	assert.Equal(t, []any{false, 1.0}, state(ann, "DELETE", "/favorite"))
	assert.Equal(t, []any{true, 1.0}, state(bo, "GET", ""))
}

func TestListsAreFilteredAndPagedWithTheNewestFirst(t *testing.T) {
	ann := start(t).join("ann")
	bo := ann.join("bo")
	bo.gets(200, "POST", ann.publish("A", "soup")+"/favorite", "")
	bo.publish("B", "soup", "garden")
	bo.publish("C")
	assert.Equal(t, object{"articles": []any{}, "articlesCount": 0.0}, ann.gets(200, "GET", "/articles/feed", ""))
	ann.gets(200, "POST", "/profiles/bo/follow", "")
	for query, want := range map[string]string{
		"":                       "[C B A] of 3",
		"?limit=1&offset=1":      "[B] of 3",
		"?offset=3":              "[] of 3",
		"?author=bo":             "[C B] of 2",
		"?author=cy":             "[] of 0",
		"?tag=soup":              "[B A] of 2",
		"?tag=soup&author=bo":    "[B] of 1",
		"?favorited=bo":          "[A] of 1",
		"/feed":                  "[C B] of 2",
		"/feed?limit=1&offset=1": "[B] of 2",
	} {
		list := ann.gets(200, "GET", "/articles"+query, "")
		assert.Equal(t, want, fmt.Sprint(each(list["articles"], "title"), " of ", list["articlesCount"]), query)
	}
	assert.Equal(t, []any{profile("bo", true)}, each(ann.gets(200, "GET", "/articles/feed?limit=1", "")["articles"], "author"))
	assert.Equal(t, object{"tags": []any{"soup", "garden"}}, ann.gets(200, "GET", "/tags", ""))
	ann.isRefused(422, "limit", "must be at least 1", "GET", "/articles?limit=0", "")
	ann.isRefused(400, "offset", "must be an integer", "GET", "/articles?offset=far", "")
}

const remark = `{"comment": {"body": "Well put"}}`

func TestCommentsAreListedAndOnlyTheirAuthorDeletesThem(t *testing.T) {
	stranger := start(t)
	ann, bo := stranger.join("ann"), stranger.join("bo")
	path := ann.publish("Leeks") + "/comments"
	assert.Equal(t, object{"comments": []any{}}, stranger.gets(200, "GET", path, ""))
	first, second := bo.one("comment", 201, "POST", path, remark), ann.one("comment", 201, "POST", path, remark)
	assert.Equal(t, object{
		"id": 1.0, "body": "Well put", "createdAt": first["createdAt"], "updatedAt": first["createdAt"], "author": profile("bo", false),
	}, first)
	bo.isRefused(422, "body", "can't be blank", "POST", path, `{"comment": {"body": ""}}`)
	ann.isRefused(403, "comment", "forbidden", "DELETE", path+"/1", "")
	bo.isRefused(404, "comment", "not found", "DELETE", path+"/9", "")
	bo.isRefused(404, "comment", "not found", "DELETE", bo.publish("Onions")+"/comments/1", "")
	assert.Equal(t, object{"comments": []any{first, second}}, stranger.gets(200, "GET", path, ""))

	bo.gets(204, "DELETE", path+"/1", "")
	assert.Equal(t, object{"comments": []any{second}}, stranger.gets(200, "GET", path, ""))
}
