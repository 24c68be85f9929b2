"""Reading HTML responses."""

import lxml.html


def tree(response):
    return lxml.html.fromstring(response.text)


def texts(response, path):
    return [" ".join(element.text_content().split()) for element in tree(response).xpath(path)]


def main_text(response):
    return texts(response, "//main")[0]


def listed(response):
    return texts(response, "//ul[@class='records']/li/a")
