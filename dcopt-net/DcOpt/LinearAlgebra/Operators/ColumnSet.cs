namespace DcOpt;

/// <summary>A growing selection of the columns of a matrix, numbered in the order they were added.</summary>
internal abstract class ColumnSet
{
    public int Count { get; protected set; }

    /// <summary>The stored entries in the selected columns.</summary>
    public abstract long Entries { get; }

    /// <summary>Whether <see cref="Dot"/>, <see cref="AddTo"/> and <see cref="SquaredNorm"/> may be used.</summary>
    public virtual bool HasColumnAccess => true;

    public virtual void Clear() => Count = 0;

    public abstract void Append(ReadOnlySpan<int> columns);

    /// <summary>Keeps only the columns at these increasing positions, if that beats selecting them again.</summary>
    public virtual bool TryKeep(ReadOnlySpan<int> positions) => false;

    public abstract double Dot(int k, ReadOnlySpan<double> y);

    /// <summary>y += scale · weights ∘ column k. Here and below, empty weights stand for ones.</summary>
    public abstract void AddTo(int k, double scale, ReadOnlySpan<double> weights, Span<double> y);

    /// <summary>Zeroes y wherever column k has an entry.</summary>
    public virtual void Erase(int k, Span<double> y) => y.Clear();

    public abstract double SquaredNorm(int k, ReadOnlySpan<double> weights);

    /// <summary>Sets the rows from <paramref name="first"/> on of the lower triangle of Aᵀ diag(weights) A.</summary>
    public abstract void Gram(int first, ReadOnlySpan<double> weights, SquareMatrix gram);

    public virtual void Multiply(ReadOnlySpan<double> coefficients, Span<double> result)
    {
        result.Clear();
        for (int k = 0; k < Count; k++)
        {
            if (coefficients[k] != 0)
                AddTo(k, coefficients[k], [], result);
        }
    }

    public virtual void MultiplyTransposed(ReadOnlySpan<double> y, Span<double> result)
    {
        for (int k = 0; k < Count; k++)
            result[k] = Dot(k, y);
    }
}
