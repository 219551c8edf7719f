namespace DcOpt;

/// <summary>An affine map Ax − b in the form that the passes of <see cref="Admm"/> can use soonest.</summary>
internal sealed unsafe class RowMap
{
    private readonly Map map;

    // −b, for a stencil; empty if it is zero.
    private double[] offset = [];

    public RowMap(Map map, ReadOnlySpan<double> zero)
    {
        this.map = map;
        Stencil = map.AsStencil(zero);
    }

    /// <summary>Finds b, for a stencil, by way of an array for the rows.</summary>
    public void FindOffset(ReadOnlySpan<double> zero, Span<double> rows)
    {
        if (Stencil is null)
            return;
        map.Apply(zero, rows);
        offset = rows.ContainsAnyExcept(0.0) ? [.. rows] : [];
    }

    public int Rows => map.OutputShape.Size;

    /// <summary>A as a stencil, if it is one. Only then may tiles be asked for.</summary>
    public Stencil? Stencil { get; }

    /// <summary>A; it may be matrix-free.</summary>
    public LinearOperator Matrix(ReadOnlySpan<double> x) => map.Jacobian(x);

    /// <summary>result = Ax − b.</summary>
    public void Apply(ReadOnlySpan<double> x, Span<double> result)
    {
        if (Stencil is null || offset.Length > 0)
            map.Apply(x, result);
        else
            Stencil.Multiply(x, result);
    }

    /// <summary>One tile of Ax − b.</summary>
    public void ApplyToTile(int tile, double* x, double* result, int length)
    {
        var rows = new Span<double>(result, length);
        if (offset.Length == 0)
            rows.Clear();
        else
            offset.AsSpan(tile * Stencil.Tile, length).CopyTo(rows);
        Stencil!.AddProduct(tile, x, result);
    }

    /// <summary>Gives the row and the column of each nonzero of A. False if it has no entries to read.</summary>
    public bool TryVisitEntries(ReadOnlySpan<double> x, Action<int, int> visit)
    {
        if (Stencil is not null)
        {
            Stencil.VisitEntries(visit);
            return true;
        }

        if (Matrix(x) is not { HasColumns: true } matrix)
            return false;
        foreach (var (row, column, value) in matrix.Entries())
        {
            if (value != 0)
                visit(row, column);
        }

        return true;
    }

    /// <summary>result = scale·Av.</summary>
    public void Multiply(ReadOnlySpan<double> v, Span<double> result, double scale = 1)
    {
        if (Stencil is not null)
        {
            Stencil.Multiply(v, result, scale);
            return;
        }

        map.MultiplyByJacobian(v, v, result);
        Vec.Scale(scale, result);
    }

    /// <summary>‖Av‖², with a work array for the rows.</summary>
    public double SquaredProduct(ReadOnlySpan<double> v, Span<double> work)
    {
        if (Stencil is not null)
            return Stencil.SquaredProduct(v);
        map.MultiplyByJacobian(v, v, work);
        return Vec.Dot(work, work);
    }

    /// <summary>result += Aᵀy.</summary>
    public void AddAdjoint(ReadOnlySpan<double> y, Span<double> result, ref double[] work)
    {
        if (Stencil is not null)
        {
            Stencil.AddTransposedProduct(y, result);
            return;
        }

        Vec.Grow(ref work, result.Length);
        map.Adjoint(result, y, work);
        Vec.AddScaled(1, work, result);
    }
}
