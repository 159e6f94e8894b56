class Tired:
    def price(self, ticket):
        if ticket.round == 4:
            raise RuntimeError("tired")
        return ticket.value
