namespace DcOpt;

/// <summary>An engine that ends at a global minimum from any start, so that no better one need be sought.</summary>
internal interface IGlobalMinimiser;
