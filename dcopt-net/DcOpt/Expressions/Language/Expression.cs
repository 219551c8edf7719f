using System.Numerics;
using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;

namespace DcOpt.Modelling;

/// <summary>
/// An array that depends on variables. Operators act entry by entry and broadcast as in NumPy, and comparisons give
/// constraints, so test for null with <c>is</c>. Expressions are immutable and may be shared between threads.
/// </summary>
public partial class Expression
{
    /// <summary>The most operations that a model may have. One on a whole array counts once.</summary>
    public const int MaxOperations = 2_000_000;

    internal Expression(Operation operation, Shape shape, bool isComplex, params Expression[] operands)
    {
        Require.That(!isComplex || shape.Size <= Array.MaxLength / 2, "A complex array must have under 2^30 entries.");
        (Operation, Shape, IsComplex) = (operation, shape, isComplex);
        Operands = operands;
    }

    /// <summary>The shape, which has no axes for a scalar.</summary>
    public Shape Shape { get; }

    /// <summary>Whether the entries are complex.</summary>
    public bool IsComplex { get; }

    internal Operation Operation { get; }

    internal Expression[] Operands { get; }

    /// <summary>The axes that it acts along, the offset and strides of a view, or the indices of a gather.</summary>
    internal int[] Parameters { get; init; } = [];

    /// <summary>The numbers of a constant, or the matrix or the term that is applied.</summary>
    internal object? Data { get; init; }

    /// <summary>How it prints, if it was written as one function but is made of others.</summary>
    internal Spelling? Spelling { get; private set; }

    /// <summary>The doubles in one entry.</summary>
    internal int Width => IsComplex ? 2 : 1;

    /// <summary>The shape of the real array that holds the entries, with at least one axis.</summary>
    internal Shape RealShape => Shape.Rank == 0 ? new(Width) : IsComplex ? Shape.InPairs() : Shape;

    /// <summary>A constant.</summary>
    public static implicit operator Expression(double value) => Nodes.Constant([value], Nodes.Scalar, false);

    /// <summary>A complex constant.</summary>
    public static implicit operator Expression(Complex value) =>
        Nodes.Constant([value.Real, value.Imaginary], Nodes.Scalar, true);

    /// <summary>A constant vector, which is copied.</summary>
    public static implicit operator Expression(double[] entries) => (Values)entries;

    /// <summary>A constant matrix, which is copied.</summary>
    public static implicit operator Expression(double[,] entries) => (Values)entries;

    /// <summary>A constant vector, which is copied.</summary>
    public static implicit operator Expression(MathNetVector entries) => (Values)entries;

    /// <summary>A constant matrix, which is copied.</summary>
    public static implicit operator Expression(Matrix<double> entries) => (Values)entries;

    /// <summary>A constant complex vector, which is copied.</summary>
    public static implicit operator Expression(Complex[] entries)
    {
        ArgumentNullException.ThrowIfNull(entries);
        return Nodes.Constant([.. MemoryMarshal.Cast<Complex, double>(entries)], new(entries.Length), true);
    }

    /// <summary>A constant array of any shape.</summary>
    public static implicit operator Expression(Values values)
    {
        ArgumentNullException.ThrowIfNull(values);
        return Nodes.Constant(values.Expand(1), values.Shape ?? Nodes.Scalar, false);
    }

    /// <summary>The sum.</summary>
    public static Expression operator +(Expression left, Expression right) =>
        Nodes.Entrywise(Operation.Add, left, right);

    /// <summary>The difference.</summary>
    public static Expression operator -(Expression left, Expression right) =>
        Nodes.Entrywise(Operation.Subtract, left, right);

    /// <summary>The product entry by entry. That of matrices is <c>MatMul</c> in <see cref="Functions"/>.</summary>
    public static Expression operator *(Expression left, Expression right) =>
        Nodes.Entrywise(Operation.Multiply, left, right);

    /// <summary>The quotient.</summary>
    public static Expression operator /(Expression left, Expression right) =>
        Nodes.Entrywise(Operation.Divide, left, right);

    /// <summary>The negative.</summary>
    public static Expression operator -(Expression value) => Nodes.Entrywise(Operation.Negative, value);

    /// <summary>The constraint that each entry on the left is at most that on the right.</summary>
    public static Constraint operator <=(Expression left, Expression right) => new(Operation.LessEqual, left, right);

    /// <summary>The constraint that each entry on the left is at least that on the right.</summary>
    public static Constraint operator >=(Expression left, Expression right) => new(Operation.GreaterEqual, left, right);

    /// <summary>The constraint that the two sides are equal.</summary>
    public static Constraint operator ==(Expression left, Expression right) => new(Operation.Equal, left, right);

    /// <summary>Not a constraint. C# demands it beside <c>==</c>.</summary>
    [Obsolete("!= is not a constraint. To test for null, write 'is not null'.", error: true)]
    public static Constraint operator !=(Expression left, Expression right) =>
        throw new NotSupportedException($"{left} != {right} is not a constraint.");

    /// <summary>The constraint that this array lies in a set of the catalogue.</summary>
    /// <param name="set">The set. It gets its meaning for a complex array here, so do not call OnComplex.</param>
    public Constraint In(Term set) => new(this, Nodes.TermFor(set, this));

    /// <summary>Whether the two are one object.</summary>
    public sealed override bool Equals(object? obj) => ReferenceEquals(this, obj);

    /// <inheritdoc/>
    public sealed override int GetHashCode() => base.GetHashCode();

    /// <summary>The expression as it was written, cut off if it is long.</summary>
    public sealed override string ToString() => Printer.Print(new("{0}", [this]));

    /// <summary>Says how a node prints. Only whoever has just made the node may do so.</summary>
    internal Expression Spelled(string format, params Expression[] parts)
    {
        Spelling = new(format, parts);
        return this;
    }
}
