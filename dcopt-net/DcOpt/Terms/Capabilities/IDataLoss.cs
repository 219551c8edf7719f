namespace DcOpt;

/// <summary>A convex loss summed over rows of data, whose columns can be gathered in a working set.</summary>
internal interface IDataLoss
{
    /// <summary>Whether there are fewer rows than variables.</summary>
    bool IsWide { get; }

    /// <summary>Whether the Hessian is constant.</summary>
    bool IsQuadratic { get; }

    /// <summary>Writes the gradient, and returns the value. Asking twice at one point costs one evaluation.</summary>
    double Gradient(ReadOnlySpan<double> x, Span<double> gradient);
}
