namespace DcOpt;

/// <summary>The smooth functions of one number, other than powers.</summary>
internal enum Elementary
{
    Exp,
    Expm1,
    Log,
    Log1p,

    /// <summary>log(1 + eᵘ).</summary>
    Softplus,

    /// <summary>1/(1 + e⁻ᵘ).</summary>
    Expit,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

/// <summary>What <see cref="Op.Sort"/> puts in order.</summary>
internal enum Ordered
{
    Entries,

    /// <summary>Of the symmetric part of a square matrix.</summary>
    Eigenvalues,
    SingularValues,
}

/// <summary>
/// What an <see cref="Atom"/> computes from its arguments. All arrays are real and flat, with matrices row after row.
/// </summary>
internal abstract record Op
{
    /// <summary>The number of values, for a first argument of this size.</summary>
    public virtual int SizeFor(int argument) => argument;

    /// <summary>Unknowns. It has no argument.</summary>
    public sealed record Input(Shape Shape) : Op;

    /// <summary>The argument itself, kept in slots so that its long rows need not be copied to each use.</summary>
    public sealed record Hold : Op;

    /// <summary>The product with a matrix that is not copied.</summary>
    public sealed record Operator(LinearOperator Matrix) : Op
    {
        public override int SizeFor(int argument) => Matrix.Rows;
    }

    public sealed record Unary(Elementary Function) : Op;

    public sealed record Power(double Exponent) : Op;

    /// <summary>The product of two arguments, entry by entry.</summary>
    public sealed record Product : Op;

    /// <summary>atan2 of two arguments, y and x.</summary>
    public sealed record Angle : Op;

    /// <summary>The products of so many pairs of a Rows × Inner and an Inner × Columns matrix.</summary>
    public sealed record MatMul(int Pairs, int Rows, int Inner, int Columns) : Op
    {
        public override int SizeFor(int argument) => checked(Pairs * Rows * Columns);
    }

    /// <summary>log|det A|.</summary>
    public sealed record LogDet(int Order) : Op
    {
        public override int SizeFor(int argument) => 1;
    }

    /// <summary>A⁻¹B.</summary>
    public sealed record Solve(int Order, int Columns) : Op
    {
        public override int SizeFor(int argument) => checked(Order * Columns);
    }

    /// <summary>The Euclidean norm of each block of so many entries. With a width of one it is the magnitude.</summary>
    public sealed record Norm(int Width) : Op
    {
        public override int SizeFor(int argument) => argument / Width;
    }

    /// <summary>The largest in each block of so many entries.</summary>
    public sealed record Max(int Width) : Op
    {
        public override int SizeFor(int argument) => argument / Width;
    }

    /// <summary>The entries or the spectrum of each Rows × Columns block, in rising order.</summary>
    public sealed record Sort(Ordered What, int Rows, int Columns) : Op
    {
        public int Width => Rows * Columns;

        /// <summary>The number of values from one block.</summary>
        public int Count => What == Ordered.Entries ? Width : Math.Min(Rows, Columns);

        public override int SizeFor(int argument) => argument / Width * Count;
    }

    /// <summary>The value of a term of the catalogue, whose argument has this shape.</summary>
    public sealed record Apply(Term Term, Shape Shape) : Op
    {
        public override int SizeFor(int argument) => 1;
    }
}
