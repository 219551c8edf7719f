namespace DcOpt;

/// <summary>
/// Where terms and maps write their second derivatives. It sums them into the lower triangle of a symmetric matrix,
/// whose storage only the owner knows: <see cref="DenseHessian"/> or <see cref="SparseHessian"/>.
/// </summary>
internal abstract class HessianSink(int size)
{
    /// <summary>The number of variables.</summary>
    public int Size => size;

    /// <summary>Whether it stores every entry, so that a full matrix costs it no more than any other.</summary>
    public virtual bool IsDense => false;

    /// <summary>Sets the sum to zero. Every build starts with this, the first one too.</summary>
    public abstract void Clear();

    /// <summary>Adds a value to one entry of the diagonal.</summary>
    public abstract void AddDiagonal(int index, double value);

    /// <summary>Adds scale·½(Q + Qᵀ), for an explicit Q.</summary>
    public abstract void Add(SymmetricPart quadratic, double scale);

    /// <summary>Adds Σ scales[i]·½(Qᵢ + Qᵢᵀ). A matrix whose scale is zero is not read.</summary>
    public virtual void Add(SymmetricPart[] quadratics, ReadOnlySpan<double> scales)
    {
        for (int i = 0; i < quadratics.Length; i++)
        {
            if (scales[i] != 0)
                Add(quadratics[i], scales[i]);
        }
    }

    /// <summary>Adds scale times a symmetric operator, which must last as long as the sum. Few sinks can.</summary>
    public virtual bool TryAddProducts(LinearOperator products, double scale) => false;

    /// <summary>Adds scale·Aᵀ diag(weights) A.</summary>
    /// <param name="matrix">A, which must have <see cref="LinearOperator.HasColumns"/>.</param>
    /// <param name="isConstant">Whether the entries of A never change, so that copies of them may be kept.</param>
    /// <param name="weights">One for each row; empty stands for ones.</param>
    /// <param name="scale">The factor on the whole.</param>
    public abstract void AddGram(LinearOperator matrix, bool isConstant, ReadOnlySpan<double> weights, double scale);

    /// <summary>Adds scale times a dense symmetric matrix on the first variables. Its lower triangle is read.</summary>
    public abstract void AddBlock(SquareMatrix block, double scale);

    /// <summary>
    /// Until the scope is disposed, every H that is written counts as DHD, with D = diag(units): the Hessian in u,
    /// where x = Du. Scopes may be nested, and the sum must not be read or cleared inside one.
    /// </summary>
    /// <example><c>using (hessian.Scaled(units)) term.AddHessian(x, weight, hessian);</c></example>
    public ScaledScope Scaled(ReadOnlySpan<double> units)
    {
        units = units[..Size];
        BeginScaled(units);
        return new ScaledScope(this, units);
    }

    protected abstract void BeginScaled(ReadOnlySpan<double> units);

    protected abstract void EndScaled(ReadOnlySpan<double> units);

    /// <summary>The scope that <see cref="Scaled"/> opens.</summary>
    internal readonly ref struct ScaledScope(HessianSink sink, ReadOnlySpan<double> units)
    {
        private readonly ReadOnlySpan<double> units = units;

        public void Dispose() => sink.EndScaled(units);
    }
}
