namespace DcOpt.Modelling;

/// <summary>
/// What an <see cref="Expression"/> or a <see cref="Constraint"/> does with its operands, as in NumPy. The numbers are
/// those of dcopt.h, so new ones go last.
/// </summary>
internal enum Operation
{
    Variable,
    Constant,
    Reshape,
    View,
    Gather,
    Concatenate,

    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Maximum,
    Minimum,
    LogAddExp,
    Arctan2,
    Hypot,

    Negative,
    Abs,
    Real,
    Imag,
    Conj,
    Angle,
    Sqrt,
    Exp,
    Expm1,
    Log,
    Log1p,
    Expit,
    Sin,
    Cos,
    Tan,
    Arcsin,
    Arccos,
    Arctan,
    Sinh,
    Cosh,
    Tanh,
    Arcsinh,
    Arccosh,
    Arctanh,

    Clip,
    Sum,
    Prod,
    Max,
    Min,
    Norm,
    CumSum,
    Sort,
    Fft,
    Ifft,

    MatMul,
    Solve,
    Premultiply,
    Postmultiply,
    LogDet,
    Eigvalsh,
    Svdvals,
    Term,

    LessEqual,
    GreaterEqual,
    Equal,
    Member,
}

internal static class OperationNames
{
    /// <summary>The name in C and in messages.</summary>
    public static string Name(this Operation operation) => operation switch
    {
        Operation.LessEqual => "less_equal",
        Operation.GreaterEqual => "greater_equal",
        _ => operation.ToString().ToLowerInvariant(),
    };
}
