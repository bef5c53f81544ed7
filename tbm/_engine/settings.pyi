def instruction_sets() -> list[str]: ...

class Settings:
    def __init__(
        self,
        *,
        kernels: str | None = ...,
        dense_rows: int = ...,
        patience: int = ...,
        share_after: float = ...,
        pivot_limit: int = ...,
        distortion: float = ...,
    ) -> None: ...
