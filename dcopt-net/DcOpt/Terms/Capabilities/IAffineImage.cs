namespace DcOpt;

/// <summary>A set that is a simpler set on an affine map. In that form it does not depend on the units of x.</summary>
internal interface IAffineImage
{
    /// <summary>The same set, as an unbound <see cref="IComposite"/>.</summary>
    Term OnAffineMap();
}
