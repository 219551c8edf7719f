namespace DcOpt;

/// <summary>A method whose set of columns a path can fill, and solve on, ahead of the solves themselves.</summary>
internal interface IScreening
{
    WorkingColumns Set { get; }

    /// <summary>The groups that enter the set whole, if any.</summary>
    Groups? Groups { get; }

    /// <summary>Whether another method can use the same set, in the same order.</summary>
    bool SharesSetWith(IScreening other);

    /// <summary>Adds the columns that this problem is likely to need, and returns how many.</summary>
    /// <param name="x">A point nearby, at which the loss is at hand.</param>
    /// <param name="mayPrune">Whether idle members may leave.</param>
    int Screen(ReadOnlySpan<double> x, bool mayPrune);

    /// <summary>After <see cref="Screen"/>: whether a member from this position on would move.</summary>
    bool WantsMemberFrom(int first);

    /// <inheritdoc cref="RestrictedProblem.TrySolveWithinSet"/>
    bool TrySolveOnSet(double[] x, Span<double> lossGradient);
}
